"""Reads PySCF's objects. Its modules import PySCF, so they are imported on first use."""
