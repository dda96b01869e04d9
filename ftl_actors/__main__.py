from ftl_actors.cli import main

main()
