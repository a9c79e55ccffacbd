rule fbp:
    """The baseline: zero-filled filtered back projection."""
    input:
        inputs_of("fbp"),
    output:
        stage_file("fbp"),
    log:
        "results/logs/fbp/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("fbp")
    resources:
        mem_mb=doubling("fbp", "memory_mb"),
        runtime=doubling("fbp", "minutes"),
    params:
        settings=settings_of("fbp"),
        code=code_of("fbp"),
    script:
        "../scripts/fbp.py"


rule postprocess:
    """The threshold and the moving mean."""
    input:
        inputs_of("postprocess"),
    output:
        stage_file("postprocess"),
    log:
        "results/logs/postprocess/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("postprocess")
    resources:
        mem_mb=doubling("postprocess", "memory_mb"),
        runtime=doubling("postprocess", "minutes"),
    params:
        settings=settings_of("postprocess"),
        code=code_of("postprocess"),
    script:
        "../scripts/postprocess.py"


rule tv:
    """Weighted least squares with total variation."""
    input:
        inputs_of("tv"),
    output:
        stage_file("tv"),
    log:
        "results/logs/tv/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("tv")
    resources:
        mem_mb=doubling("tv", "memory_mb"),
        runtime=doubling("tv", "minutes"),
    params:
        settings=settings_of("tv"),
        code=code_of("whole"),
    script:
        "../scripts/whole.py"


rule volume:
    """Any method on a volume, a few rows at a time."""
    input:
        inputs_of("volume"),
    output:
        stage_file("volume"),
    log:
        "results/logs/volume/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("volume")
    resources:
        mem_mb=doubling("volume", "memory_mb"),
        runtime=doubling("volume", "minutes"),
    params:
        settings=settings_of("volume"),
        code=code_of("whole"),
    script:
        "../scripts/whole.py"
