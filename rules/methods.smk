# The baseline, the post-processing, and the methods that go from a scan to a result in one job.


# Zero-filled filtered back projection.
use rule stage as fbp with:
    input:
        prepared=upstream(rules.prepare),
    output:
        stage_file("fbp"),


# The threshold and the moving mean.
use rule stage as postprocess with:
    input:
        raw=upstream(rules.recover, rules.fbp),
    output:
        stage_file("postprocess"),


# Weighted least squares with total variation.
use rule stage as tv with:
    input:
        prepared=upstream(rules.prepare),
    output:
        stage_file("tv"),


# Any other slice that is made in one job, such as a long domain's, tile by tile.
use rule tv as whole with:
    output:
        stage_file("whole"),


# Any method on a volume, a few rows at a time.
use rule tv as volume with:
    output:
        stage_file("volume"),


RESULTS = rules.postprocess, rules.tv, rules.whole, rules.volume
