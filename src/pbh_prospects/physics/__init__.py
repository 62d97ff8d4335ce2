"""The equations of docs/model.md in plain NumPy. Masses are in solar masses."""
