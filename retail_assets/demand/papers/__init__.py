"""The demand models of two of the papers, behind the same interface as the default one."""
