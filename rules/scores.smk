rule score:
    """One run against its truth."""
    input:
        inputs_of("score"),
    output:
        stage_file("score"),
    log:
        "results/logs/score/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("score")
    resources:
        mem_mb=doubling("score", "memory_mb"),
        runtime=doubling("score", "minutes"),
    params:
        settings=settings_of("score"),
        code=code_of("score"),
    script:
        "../scripts/score.py"


rule tables:
    """The error table, the paper's Table 1, and all scores on the grid's axes."""
    input:
        inputs_of("tables"),
    output:
        report(
            "results/{scope}errors.csv",
            caption="captions/errors.rst",
            category=table_category,
            subcategory=table_study,
            labels={"item": "errors"},
        ),
        report(
            "results/{scope}inclusions.csv",
            caption="captions/inclusions.rst",
            category=table_category,
            subcategory=table_study,
            labels={"item": "inclusions"},
        ),
        "results/{scope}sweep.nc",
    log:
        "results/{scope}logs/tables.log",
    conda:
        "../environment.yml"
    threads: threads_of("tables")
    resources:
        mem_mb=doubling("tables", "memory_mb"),
        runtime=doubling("tables", "minutes"),
    params:
        settings=settings_of("tables"),
        code=code_of("tables"),
    script:
        "../scripts/tables.py"
