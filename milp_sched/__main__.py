from milp_sched.cli import main

if __name__ == "__main__":
    main()
