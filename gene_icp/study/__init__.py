"""The paper's simulation study and its experiment on the Sachs data."""
