from esterflow.cli.main import main

main()
