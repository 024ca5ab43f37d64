"""Compiled code: arrays and numbers in and out. Not a public interface."""
