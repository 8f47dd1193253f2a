from sled_cli.cli.main import main

main()
