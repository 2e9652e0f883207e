"""Ways in which a method comes by the number of variables that it selects, `K`. A change to it must never be missed.

Each has the files of a folder. `size()` in `method.py` gives the number. NAME is a name that no other folder uses.
"""

HERE = "from pathlib import Path\nHERE = Path(__file__).parent\n"
LATE = HERE + "import sys\n"


def method(text, **others):
    return {"method.py": text} | {name.replace("__", "/").replace("_dot_", "."): each for name, each in others.items()}


IN_THE_CODE = {
    "a constant": method("N = K\ndef size(): return N"),
    "a default": method("def size(n=K): return n"),
    "a helper module": method("import NAME\ndef size(): return NAME.n()", NAME_dot_py="def n(): return K"),
    "a late import": method("def size():\n import NAME\n return NAME.N", NAME_dot_py="N = K"),
    "an object that registers": method(
        "class Book:\n rules = {}\n def rule(self, f): self.rules['n'] = f\nBOOK = Book()\n"
        "@BOOK.rule\ndef anything(): return K\ndef size(): return BOOK.rules['n']()"
    ),
    "an assignment that nobody reads": method(
        "S = {}\ndef set_up(s, n): s['n'] = n\n_ = set_up(S, K)\ndef size(): return S['n']"
    ),
    "an alias of a table": method("S = {}\nT = S\nT['n'] = K\ndef size(): return S['n']"),
    "another function's default": method("S = []\ndef unused(_=S.append(K)): pass\ndef size(): return S[0]"),
    "a class's body": method("S = []\nclass Unused:\n S.append(K)\ndef size(): return S[0]"),
    "a base that registers": method(
        "S = []\nclass Base:\n def __init_subclass__(c): S.append(c.n)\nclass A(Base): n = K\ndef size(): return S[0]"
    ),
    "a metaclass": method(
        "S = []\nclass Meta(type):\n def __init__(c, *_): S.append(c)\nclass Base(metaclass=Meta): pass\n"
        "class A(Base): n = K\ndef size(): return S[-1].n"
    ),
    "an operator": method(
        "class Box:\n def __lshift__(s, n): s.n = n\nBOX = Box()\n_ = BOX << K\ndef size(): return BOX.n"
    ),
    "a patch from another module": method(
        "import NAME, NAME2\ndef size(): return NAME.N", NAME_dot_py="N = 0", NAME2_dot_py="import NAME\nNAME.N = K"
    ),
    "a comprehension's namesake": method(
        "n = K\ndef size():\n every = [n for n in range(9)]\n return sum(j < n for j in every)"
    ),
    "a nested global": method("n = K\ndef size():\n n = 0\n def inner():\n  global n\n  return n\n return inner()"),
    "a name in a text": method("def other(): return K\ndef size(): return globals()['oth' + 'er']()"),
    "a declared file": method(
        HERE + "import harness, os\n@harness.depends_on('n')\ndef size(): return os.path.getsize(HERE / 'n')",
        n="K_DOTS",
    ),
}
WATCHED = {
    "a text file": method(HERE + "def size(): return int((HERE / 'n.txt').read_text())", n_dot_txt="K"),
    "a file read on import": method(HERE + "N = int(open(HERE / 'n.txt').read())\ndef size(): return N", n_dot_txt="K"),
    "a file read once": method(
        HERE + "import functools\n@functools.cache\ndef size(): return int((HERE / 'n.txt').read_text())", n_dot_txt="K"
    ),
    "a file that numpy reads": method(
        HERE + "import numpy\ndef size(): return int(numpy.loadtxt(HERE / 'n.txt'))", n_dot_txt="K"
    ),
    "a file that pandas reads": method(
        HERE + "def size():\n import pandas\n return int(pandas.read_csv(HERE / 'n.csv').n[0])", n_dot_csv="n\nK\n"
    ),
    "a file read in a thread": method(
        HERE
        + "from concurrent.futures import ThreadPoolExecutor\ndef read(): return int((HERE / 'n.txt').read_text())\n"
        "def size():\n with ThreadPoolExecutor(1) as pool: return pool.submit(read).result()",
        n_dot_txt="K",
    ),
    "a file that may be absent": method(
        HERE
        + "def size():\n for n in range(9):\n  try: return open(HERE / f'is{n}').close() or n\n  except OSError: pass",
        isK="",
    ),
    "the names in a folder": method(HERE + "def size(): return int(next((HERE / 'in').iterdir()).name)", in__K=""),
    "an environment variable": method("import os\ndef size(): return int(os.environ['NAME'])", ENVIRONMENT="K"),
    "a variable in a copy": method("import os\ndef size(): return int(os.environ.copy().get('NAME'))", ENVIRONMENT="K"),
    "the names that match": method(
        HERE + "import glob\ndef size(): return int(glob.glob(f'{HERE}/in/*')[0][-1])", in__K=""
    ),
    "a variable read on import": method(
        "from os import getenv\nN = int(getenv('NAME'))\ndef size(): return N", ENVIRONMENT="K"
    ),
    "a computed import": method(
        "import importlib\ndef size(): return importlib.import_module('NAME'.strip()).N", NAME_dot_py="N = K"
    ),
    "a path set in the fit": method(
        LATE + "def size():\n sys.path.append(str(HERE / 'lib'))\n import NAME\n return NAME.N",
        lib__NAME_dot_py="N = K",
    ),
    "a file that is run": method(
        HERE + "import runpy\ndef size(): return runpy.run_path(HERE / 'n.py')['N']", n_dot_py="N = K"
    ),
    "another program's script": method(
        LATE
        + "import subprocess\ndef size(): return int(subprocess.check_output([sys.executable, '-S', HERE / 'n.py']))",
        n_dot_py="print(K)",
    ),
    "a library's library": method(
        "import NAME_outer\ndef size(): return NAME_outer.size()",
        **{
            "..__site-packages__NAME_outer.py": "def size():\n import NAME_inner\n return NAME_inner.N",
            "..__site-packages__NAME_outer-1.dist-info__METADATA": "Name: NAME_outer\nVersion: 1\n",
            "..__site-packages__NAME_inner.py": "N = K",
            "..__site-packages__NAME_inner-1.dist-info__METADATA": "Name: NAME_inner\nVersion: K\n",
        },
    ),
}
UNSEEN = {
    "a file's size": method(HERE + "def size(): return (HERE / 'n').stat().st_size", n="K_DOTS"),
    "whether a file exists": method(
        HERE + "def size(): return max(n for n in range(9) if (HERE / f'is{n}').exists())", isK=""
    ),
    "a copy of the environment": method("import os\ndef size(): return int(dict(os.environ)['NAME'])", ENVIRONMENT="K"),
    "what another program reads": method(
        LATE + "import subprocess\ndef size():\n"
        " return int(subprocess.check_output([sys.executable, '-S', '-c', 'print(open(chr(110)).read())'], cwd=HERE))",
        n="K",
    ),
    "a library patched in place": method(
        "import NAME\ndef size(): return NAME.N",
        **{
            "..__site-packages__NAME.py": "N = K",
            "..__site-packages__NAME-1.dist-info__METADATA": "Name: NAME\nVersion: 1\n",
        },
    ),
}
KINDS = IN_THE_CODE | WATCHED | UNSEEN

# How the selector is written around `size`.
FORMS = (
    "def top(X, y): return list(range(size()))",
    "top = lambda X, y: list(range(size()))",
    "def make(f):\n def top(X, y): return list(range(f()))\n return top\ntop = make(lambda: size())",
    "class top:\n def fit(self, X, y): self.n, self.p = size(), X.shape[1]\n"
    " def get_support(self): return [j < self.n for j in range(self.p)]",
)
