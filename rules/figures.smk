rule panels_figure:
    """The paper's nine panels for one test."""
    input:
        inputs_of("panels_figure"),
    output:
        report(
            "results/figures/{test}_panels.png",
            caption="captions/panels.rst",
            category="Tests",
            subcategory=test_name("panels_figure"),
            labels={"item": "nine panels"},
        ),
    log:
        "results/logs/panels_figure/{test}.log",
    conda:
        "../environment.yml"
    threads: threads_of("panels_figure")
    resources:
        mem_mb=doubling("panels_figure", "memory_mb"),
        runtime=doubling("panels_figure", "minutes"),
    params:
        settings=settings_of("panels_figure"),
        code=code_of("panels_figure"),
    script:
        "../scripts/panels_figure.py"


rule methods_figure:
    """All methods beside the truth, on one colour scale."""
    input:
        inputs_of("methods_figure"),
    output:
        report(
            "results/figures/{test}_methods.png",
            caption="captions/methods.rst",
            category="Tests",
            subcategory=test_name("methods_figure"),
            labels={"item": "all methods"},
        ),
    log:
        "results/logs/methods_figure/{test}.log",
    conda:
        "../environment.yml"
    threads: threads_of("methods_figure")
    resources:
        mem_mb=doubling("methods_figure", "memory_mb"),
        runtime=doubling("methods_figure", "minutes"),
    params:
        settings=settings_of("methods_figure"),
        code=code_of("methods_figure"),
    script:
        "../scripts/methods_figure.py"


rule inclusion_figure:
    """The paper's figure of location and value errors."""
    input:
        inputs_of("inclusion_figure"),
    output:
        report(
            "results/figures/inclusions.png",
            caption="captions/inclusion_errors.rst",
            category="Tables",
            subcategory="All runs",
            labels={"item": "errors in the inclusions"},
        ),
    log:
        "results/logs/inclusion_figure.log",
    conda:
        "../environment.yml"
    threads: threads_of("inclusion_figure")
    resources:
        mem_mb=doubling("inclusion_figure", "memory_mb"),
        runtime=doubling("inclusion_figure", "minutes"),
    params:
        settings=settings_of("inclusion_figure"),
        code=code_of("inclusion_figure"),
    script:
        "../scripts/inclusion_figure.py"
