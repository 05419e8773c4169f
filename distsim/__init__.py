"""Rigorous dynamic distillation simulation with pluggable estimators."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)
