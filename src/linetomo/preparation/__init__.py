"""The step between a scan and any method: what is wrong with it is found, and mended or named.

`prepare` is the whole step. It takes a `survey` of the rays, asks `mistakes` whether they mean
what they are said to, and has the `examination` look for `walls`, `faults` and an `overhang`.
`gaps` then tells what one method cannot cope with.
"""
