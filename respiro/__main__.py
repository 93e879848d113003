from respiro.cli import main

main()
