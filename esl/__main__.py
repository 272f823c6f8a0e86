from esl.cli import main

main()
