load_from:
  - python_module:
      module_name: retail_assets.definitions
