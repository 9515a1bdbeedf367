"""Sequential algorithms that send nothing: SCA, the optimum, the bound, cabals and matchings."""
