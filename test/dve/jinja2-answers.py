"""Records what Jinja2 makes of templates, for jinja.test.ts to compare with.

    pip install Jinja2==3.1.6 && python test/dve/jinja2-answers.py > test/dve/jinja2-answers.json

DVE's additions, such as its dates and the way it prints undefined names, are not Jinja2's, and have cases of their own.
"""

import json

import jinja2

PARAMETERS = {
    "word": "mass",
    "text": "  Hello, wide World  ",
    "n": 3,
    "x": 2.5,
    "yes": True,
    "nothing": None,
    "names": ["b", "a", "c", "a"],
    "numbers": [3, 1, 2],
    "limits": {"low": 1.5, "high": 9},
    "rows": [{"id": 1}, {"id": 2}],
}

EXPRESSIONS = r"""
word ; n ; x ; yes ; nothing ; names ; limits ; rows ; (1, 2) ; ["it's", 'a"b'] ; 1.0 ; 0.1 + 0.2 ; 10 ** 20
n + x ; n - 5 ; n * x ; n / 2 ; 6 / n ; n // 2 ; -n // 2 ; x // 2 ; -7 % n ; 7 % -3 ; x % 2 ; 2 ** n ; 2 ** -1
1 + 2 * 3 ; (1 + 2) * 3 ; yes + 1 ; word * 2 ; word + "es" ; word ~ n ~ x ~ nothing ; names + [1] ; 1 / 3 ; x / 100000
n == 3.0 ; n != 3 ; n < x ; n >= 3 ; word < "n" ; names == ["b"] ; "as" in word ; "z" not in names ; "low" in limits
yes and word ; nothing or n ; 0 or "" ; not names ; not "" ; "a" if n > 2 else "b" ; "a" if [] else "b"
names[0] ; names[-1] ; names[1:3] ; names[::-1] ; word[:2] ; word[-2:] ; limits.low ; limits["high"] ; rows[1].id
n is odd ; n is even ; n is number ; x is integer ; x is float ; word is string ; yes is boolean ; nothing is none
other is defined ; other is undefined ; n is not none ; limits is mapping ; names is iterable ; n is sequence
(-x)|abs ; (-n)|abs ; text|trim|capitalize ; names|count ; word|length ; limits|length ; names|first ; word|last
other|default("d") ; nothing|default("d") ; nothing|default("d", true) ; ""|d("d", boolean=true)
n|float ; "1.5"|float ; word|float ; x|int ; "12"|int ; "1.9"|int ; word|int ; word|int(7) ; n|string + "a"
"%s is %d"|format(word, n) ; "%05.1f"|format(x) ; "%r 100%%"|format(word) ; "%3d"|format(n) ; "%05d"|format(-n)
names|join ; numbers|join(", ") ; word|list ; limits|list ; text|lower ; text|upper ; text|title ; "it's a-b"|title
names|map("upper")|list ; rows|map(attribute="id")|join("+") ; numbers|max ; numbers|min ; names|max ; numbers|sum
[1, 2.5]|sum ; word|replace("s", "z") ; word|replace("s", "z", 1) ; word|reverse ; numbers|reverse|list ; word|safe
3.14159|round(2) ; 2.6|round ; x|round ; 3.5|round ; n|round ; 2.1|round(0, "ceil") ; numbers|sort
names|sort(reverse=true) ; ["b", "A", "a", "C"]|sort ; names|unique|list ; ["a", "A"]|unique|list ; ["a", "B"]|max
word|tojson ; names|tojson ; numbers|tojson ; n|tojson ; limits|tojson ; nothing|tojson ; "xax"|trim("x")
word.upper() ; text.lower() ; text.strip() ; text.lstrip() ; text.rstrip(" d") ; text.split() ; text.split(",")
text.title() ; word.capitalize() ; word.startswith("ma") ; word.endswith("x") ; word.replace("a", "o") ; word.zfill(6)
"-".join(names) ; "{} and {}".format(word, n) ; "{1}{0}".format("a", "b") ; "{k}".format(k=x) ; "{{}}".format()
"{:,}".format(1234567) ; "{:.2f}".format(x) ; "{:04d}".format(-7) ; "{:.1%}".format(0.256) ; "{:6}|".format(word)
limits.get("low") ; limits.get("no") ; limits.get("no", 0) ; limits.keys()|list ; limits.values()|list
range(n)|list ; range(1, 8, 3)|list ; range(n, 0, -1)|list
"""

STATEMENTS = [
    "{% if n > 5 %}a{% elif n > 2 %}b{% else %}c{% endif %}",
    "{% for a in names %}{{ loop.index0 }}{{ a }}{{ loop.first }}{{ loop.last }}{{ loop.length }} {% endfor %}",
    "{% for a in numbers if a > 1 %}{{ loop.index }}:{{ a }} {% endfor %}",
    "{% for a in [] %}a{% else %}none{% endfor %}",
    "{% for key, value in limits.items() %}{{ key }}={{ value }};{% endfor %}",
    "{% for a in [1, 2] %}{% for b in 'xy' %}{{ a }}{{ b }}{% endfor %}{{ loop.index }}{% endfor %}",
    "{% set m = 1 %}{% for a in numbers %}{% set m = a %}{% endfor %}{{ m }}",
    "{% set a, b = 1, 2 %}{{ b }}{{ a }}",
    "{% raw %}{{ n }}{% endraw %}",
    "a {# unseen #} b",
    "a  {{- n -}}  b  {%- if yes -%}  c  {%- endif %}",
    "{% if yes %}\n  a\n{% endif %}\nb",
    "{{ n }}\n",
]

expressions = [each for line in EXPRESSIONS.strip().splitlines() for each in line.split(" ; ")]
templates = ["{{ %s }}" % each for each in expressions] + STATEMENTS
answers = {template: jinja2.Environment().from_string(template).render(PARAMETERS) for template in templates}
print(json.dumps({"jinja2": jinja2.__version__, "parameters": PARAMETERS, "answers": answers}, indent=2))
