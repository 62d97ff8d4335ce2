"""The paper's chain on fixed bins, with its polish, tables and proof."""
