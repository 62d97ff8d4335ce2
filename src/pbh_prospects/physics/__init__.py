"""The equations of docs/methods/model.md in plain NumPy. Masses are in solar masses."""
