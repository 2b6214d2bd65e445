from netsearch.cli.main import main

main()
