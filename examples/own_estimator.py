"""An estimator of your own: the textbook's extended Kalman filter, on the model that distsim builds from the case."""

import numpy as np

import distsim


class Mine:
    drives, writes = False, ["x"]

    def start(self, context):
        model = self.model = context.model(unknown=["feed.composition"])
        self.reads = ["T12", "T30", *model.inputs]
        self.sensors, self.liquid = model.observer(["T12", "T30"]), model.observer("x")
        self.x, self.P, self.t = model.start, model.initial_root() @ model.initial_root().T, 0.0

    def step(self, t, values, taken_at):
        (y, u), noise = np.split(values, [2]), self.model.noise_root(self.x, t - self.t)
        x, F = self.model.transition(self.x, u, t - self.t)
        P, (expected, H) = F @ self.P @ F.T + noise @ noise.T, self.sensors.linearize(x, u)
        gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + 0.05**2 * np.eye(2))
        self.x, self.P, self.t = self.model.project(x + gain @ (y - expected)), P - gain @ H @ P, t
        return self.liquid(self.x, u)


if __name__ == "__main__":
    run = distsim.simulate("column-a", hooks=[Mine()], seed=1)
    for name, estimate in (("own filter", run["mine.x"]), ("start values", run["x"][0])):
        print(f"{name}: rms error {np.sqrt(np.mean((estimate - run['x']) ** 2)):.4f}")
