"""From SMILES or RDKit molecules to checked, flat integer arrays."""
