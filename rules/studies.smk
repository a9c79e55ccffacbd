rule convergence:
    """The error in U as the noise and the regularisation fall together."""
    input:
        inputs_of("convergence"),
    output:
        stage_file("convergence"),
    log:
        "results/logs/convergence/{task}.log",
    conda:
        "../environment.yml"
    threads: threads_of("convergence")
    resources:
        mem_mb=doubling("convergence", "memory_mb"),
        runtime=doubling("convergence", "minutes"),
    params:
        settings=settings_of("convergence"),
        code=code_of("convergence"),
    script:
        "../scripts/convergence.py"


rule study:
    """A study's table and figure."""
    input:
        inputs_of("study"),
    output:
        report(
            "results/studies/{study}/study.csv",
            caption="captions/study_table.rst",
            category="Studies",
            subcategory="{study}",
            labels={"item": "summary"},
        ),
        report(
            "results/studies/{study}/study.png",
            caption="captions/study_figure.rst",
            category="Studies",
            subcategory="{study}",
            labels={"item": "figure"},
        ),
    log:
        "results/studies/{study}/logs/study.log",
    conda:
        "../environment.yml"
    threads: threads_of("study")
    resources:
        mem_mb=doubling("study", "memory_mb"),
        runtime=doubling("study", "minutes"),
    params:
        settings=settings_of("study"),
        code=code_of("study"),
    script:
        "../scripts/study.py"
