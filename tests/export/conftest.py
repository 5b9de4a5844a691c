from tests.figures.scenes import factors, scene

__all__ = ["factors", "scene"]
