rule phantom:
    """A phantom: its definition and a picture."""
    input:
        inputs_of("phantom"),
    output:
        stage_file("phantom"),
    log:
        "results/logs/phantom/{task}.log",
    localrule: True  # in a group, it would tie all its scans into one submission
    conda:
        "../environment.yml"
    threads: threads_of("phantom")
    resources:
        mem_mb=doubling("phantom", "memory_mb"),
        runtime=doubling("phantom", "minutes"),
    params:
        settings=settings_of("phantom"),
        code=code_of("phantom"),
    script:
        "../scripts/phantom.py"


rule scan:
    """Line integrals of the phantom, with noise."""
    input:
        inputs_of("scan"),
    output:
        stage_file("scan"),
    log:
        "results/logs/scan/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("scan")
    resources:
        mem_mb=doubling("scan", "memory_mb"),
        runtime=doubling("scan", "minutes"),
    params:
        settings=settings_of("scan"),
        code=code_of("scan"),
    script:
        "../scripts/scan.py"


rule measured:
    """A user's scan, imported if need be."""
    input:
        inputs_of("measured"),
    output:
        stage_file("measured"),
    log:
        "results/logs/measured/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("measured")
    resources:
        mem_mb=doubling("measured", "memory_mb"),
        runtime=doubling("measured", "minutes"),
    params:
        settings=settings_of("measured"),
        code=code_of("measured"),
    script:
        "../scripts/measured.py"
