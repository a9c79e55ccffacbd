rule boundary:
    """u on the boundary of the domain."""
    input:
        inputs_of("boundary"),
    output:
        stage_file("boundary"),
    log:
        "results/logs/boundary/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("boundary")
    resources:
        mem_mb=doubling("boundary", "memory_mb"),
        runtime=doubling("boundary", "minutes"),
    params:
        settings=settings_of("boundary"),
        code=code_of("boundary"),
    script:
        "../scripts/boundary.py"


rule coefficients:
    """The coefficients g_n of the boundary data."""
    input:
        inputs_of("coefficients"),
    output:
        stage_file("coefficients"),
    log:
        "results/logs/coefficients/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("coefficients")
    resources:
        mem_mb=doubling("coefficients", "memory_mb"),
        runtime=doubling("coefficients", "minutes"),
    params:
        settings=settings_of("coefficients"),
        code=code_of("coefficients"),
    script:
        "../scripts/coefficients.py"


rule solve:
    """U for all noise levels and seeds of a geometry, from one factorisation."""
    input:
        inputs_of("solve"),
    output:
        stage_file("solve"),
    log:
        "results/logs/solve/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("solve")
    resources:
        mem_mb=doubling("solve", "memory_mb"),
        runtime=doubling("solve", "minutes"),
    params:
        settings=settings_of("solve"),
        code=code_of("solve"),
    script:
        "../scripts/solve.py"


rule recover:
    """f from U."""
    input:
        inputs_of("recover"),
    output:
        stage_file("recover"),
    log:
        "results/logs/recover/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("recover")
    resources:
        mem_mb=doubling("recover", "memory_mb"),
        runtime=doubling("recover", "minutes"),
    params:
        settings=settings_of("recover"),
        code=code_of("recover"),
    script:
        "../scripts/recover.py"
