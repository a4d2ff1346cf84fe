from sunbell.cli.main import main

main()
