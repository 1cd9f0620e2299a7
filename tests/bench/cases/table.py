"""table.py means COLUMN ... | measure COMMAND ...: the pandas side of the part `tables`, and what a command costs."""
import json
import resource
import subprocess
import sys


def means(*columns):
    import pandas

    table = pandas.read_csv("table.csv")
    for name in columns:
        print(table[name].mean())


def measure(*command):
    stdout = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(json.dumps({"stdout": stdout, "cpuMs": 1000 * (used.ru_utime + used.ru_stime), "bytes": 1024 * used.ru_maxrss}))


globals()[sys.argv[1]](*sys.argv[2:])
