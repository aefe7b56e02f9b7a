"""LaTeX as papers have it, against the same formula in plain spelling."""

import pytest
import sympy as sp
from formulas.literal import arrays_for, evaluate, read

from symcg import InputError
from symcg.formulas.reader import read_formula


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"$100\left(x_2 - x_1^2\right)^2 + (1-x_{1})^2$", "100*(x_2 - x_1^2)^2 + (1 - x_1)^2"),
        (r"\[ f(y, x) = \frac12 x^2 + \tfrac{xy}{2}\,. \]", "f(y, x) = x^2/2 + x*y/2"),
        (r"\min_{y, x} \; \sqrt{x} + \sqrt[3]{y} + {x \over y}", "f(y, x) = sqrt(x) + cbrt(y) + x/y"),
        (
            r"\sin^2 x \cos 2\pi y + \log_2(x)^3 + \ln\frac{x}{y}",
            "sin(x)^2*cos(2*pi*y) + log2(x)^3 + ln(x/y)",
        ),
        (
            r"\exp\left\{-\alpha x\right\} + \mathrm{e}^{-x^2} + \tan^{-1} x",
            "exp(-alpha*x) + exp(-x^2) + atan(x)",
        ),
        (
            r"\gamma(x - \gamma) + \Gamma(x) + \mu m v + \varepsilon",
            "gamma*(x - gamma) + GAMMA(x) + mu*m*v + epsilon",
        ),
        (
            r"k_B T_{\mathrm{c}} + \hat{y}^2 + V_{\max} (t - t_0)V_{\max}",
            "k_B*T_c + y_hat^2 + V_max^2*(t - t_0)",
        ),
        (r"2.5 \times 10^{-3} x \cdot |x - |y|| + \left| y \right|", "2.5e-3*x*abs(x - abs(y)) + abs(y)"),
        (
            r"\max\{0, 1 - x\}^2 + (y)_+ + \lfloor y \rfloor \binom{5}{2}",
            "max(0, 1 - x)^2 + max(y, 0) + 10*floor(y)",
        ),
        (
            "\\begin{equation}\\label{eq:f}\n\\begin{aligned} f(x,y) &= \\Bigl(x \\right. \\\\[2pt] % first\n"
            "&\\quad \\left. - y\\Bigr)^2 \\nonumber \\\\ &\\quad + y^4, \\end{aligned}\\end{equation}",
            "(x - y)^2 + y^4",
        ),
        (
            r"\min_x h(x - c), \quad \text{where } h(u) = \begin{cases} u^2/2 & \text{if } |u| \le c, \\ "
            r"|u| & \text{otherwise}. \end{cases} \text{ and } c = 2",
            "Piecewise(((x - 2)^2/2, abs(x - 2) <= 2), (abs(x - 2), True))",
        ),
        (
            r"\sum_{i=1}^{n-1} \left[100(x_{i+1}-x_i^2)^2 + (1-x_i)^2\right] + \prod\limits^n_{j=1} x_{j}"
            " + x_1",
            "add(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2, i = 1..n-1) + mul(x[j], j = 1..n) + x[1]",
        ),
        (r"\sum_{i=1}^{n/2} (x_{2i} - x_{2i-1})^2", "add((x[2*i] - x[2*i-1])^2, i = 1..n/2)"),
        (r"\prod_{i=1}^n x_i \sum_{j=1}^n x_j", "mul(x[i], i = 1..n)*add(x[j], j = 1..n)"),
    ],
)
def test_reads_as_plain_spelling_does(latex, plain):
    formula, expected = read_formula(latex), read_formula(plain)
    assert (formula.objective, formula.variables, formula.base) == (
        expected.objective,
        expected.variables,
        expected.base,
    )


VARIABLES = "x[n] W[n,k] F[3,3] beta"
PARAMETERS = "A[m,n] B[m,k] Q[n,n] b[m] d[n] E[p,2] lambda x_0[n]"


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (
            r"\min_{x} \frac{1}{2}\|Ax - b\|_2^2 + \lambda \lVert x \rVert_1",
            "norm(A*x - b)^2/2 + lambda*norm(x, 1)",
        ),
        (
            r"\mathbf{x}^\top \mathbf{Q} \mathbf{x} - {\bf d}^{\mathsf{T}}\bm x + x^TQd",
            "x'*Q*x - d'*x + x'*Q*d",
        ),
        (
            r"\left\| AW - B \right\|_{\mathrm{F}}^{2} + \operatorname{tr}(W^\intercal Q W)",
            "norm(A*W - B, 'fro')^2 + tr(W'*Q*W)",
        ),
        (r"\langle x, Qd \rangle + d \cdot x + \mathbf{1}^\top (x \odot d)", "x'*Q*d + 2*d'*x"),
        (r"\|W^\top W - I\|_F + \|x - x_0\|", "norm(W'*W - eye(k), 'fro') + norm(x - x_0)"),
        (r"\log\det(F^\top F) + \mathrm{Tr}\,(F^{-1} F^2 F^{-\top})", "logdet(F'*F) + tr(F*inv(F)')"),
        (
            r"\frac{1}{m}\sum_{i=1}^m \log\big(1 + e^{-b_i (A_i^\top x + \beta)}\big)",
            "mean(log(1 + exp(-b.*(A*x + beta))))",
        ),
        (r"\sum_i \Big(\sum_j A_{ij} x_j - b_i\Big)^2", "norm(A*x - b)^2"),
        (r"\sum_{i=1}^m \log \sum_{j=1}^k \exp\left((AW)_{ij}\right)", "sum(logsumexp(A*W, axis=1))"),
        (r"\sum_{i,j=1}^n Q_{i,j} x_i d_j + A_{1,:} x", "x'*Q*d + A(1, :)*x"),
        (
            r"\sum_{1 \le i < j \le n} Q_{ij} x_i + \sum_{i > j} Q_{ij}^2",
            "sum(triu(Q.*x(:), 1)) + sum(tril(Q.^2, -1))",
        ),
        (
            r"\sum_{i \ne j} Q_{ij} + \sum_{i=1}^n x_i \sum_{\substack{j=1 \\ j \neq i}}^n d_j",
            "sum(Q) - tr(Q) + sum(x)*sum(d) - x'*d",
        ),
        (r"\sum_{1 < i < n} x_i + \sum_{i=1}^n \prod_{j \ne i} x_j", "x(2) + prod(x)*sum(1./x)"),
        (r"\sum_{(i,j) \in E} \|W_i - W_j\|^2 x_i", "sum(norm(W[i] - W[j])^2*x[i] for i, j in E)"),
        (r"\sum_{i \in [m]} r_i^2, \qquad r_i = A_{i\cdot} x - b_i", "norm(A*x - b)^2"),
        (r"\hat{x} = \underset{x \in \mathbb{R}^n}{\arg\min} \sum_{i=1,\dots,n} x^{(i)}", "sum(x)"),
    ],
)
def test_arrays_have_the_value_of_plain_spelling(latex, plain):
    values = arrays_for(f"{VARIABLES} {PARAMETERS}")
    expected = evaluate(read(plain, VARIABLES, PARAMETERS), values)
    assert evaluate(read(latex, VARIABLES, PARAMETERS), values) == pytest.approx(expected, rel=1e-10)


def test_the_formula_may_state_its_shapes():
    text = r"\min_{W \in \mathbb{R}^{n \times k}, c \in \mathbb{R}} "
    text += r"\|AW - c\|_F, \quad A \in \mathbb{R}^{m \times n}"
    formula = read_formula(text, parameters=["A"])
    m, n, k = sp.symbols("m n k", integer=True)
    assert formula.variables == [sp.IndexedBase("W", shape=(n, k)), sp.Symbol("c")]
    assert formula.parameters[0].shape == (m, n)


def test_a_greek_letter_may_be_declared_as_such():
    assert read_formula(r"\lambda x^2", parameters=["λ"]).variables == [sp.Symbol("x")]


def test_latex_in_a_comment_changes_nothing():
    assert read_formula("rate^2  # $\\alpha$\n(* \\beta *)").variables == [sp.Symbol("rate")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"x + \int_0^1 t", r"Column 5: \\int is not supported"),
        (r"\frac{x}{", "never closed"),
        (r"\frac{x}", "lacks its argument"),
        (r"\left( x \right]", r"\) is due"),
        (r"\max_x \; -x^2", "negate"),
        (r"\min_{x \ge 0} x^2", "constraints"),
        (r"\min_x x^2 \quad \text{s.t. } x > 1", "constraints"),
        (r"x_1^2 + \cdots + x_n^2", "left out"),
        (r"\sigma(x)^2", "function or a factor"),
        (r"$x^23$", "operator is missing"),
        (r"1/2\pi x", "may mean"),
        (r"\sin x (1 - x)", "where the argument"),
        (r"\log x y", "where the argument"),
        (r"x + \max_i x_i", "max over an index"),
        (r"\begin{pmatrix} x \end{pmatrix}", "pmatrix} is not supported"),
        (r"f = x \\ = \sqrt{x^2}", "chain of equations"),
        (r"\sum_i i x", "bounds"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_formula(text)


def test_a_vector_is_as_long_as_its_own_sum():
    formula = read_formula(r"\sum_{i=1}^n \Big(\sum_{j=1}^d X_{ij} w_j - y_i\Big)^2", parameters=["X", "y"])
    assert str(formula.variables.shape) == "(d,)"
