from parametron.cli import main

main()
