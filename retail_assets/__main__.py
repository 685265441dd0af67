from retail_assets.cli import main

main()
