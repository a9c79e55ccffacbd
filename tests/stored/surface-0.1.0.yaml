# What version 0.1.0 offers, from tests/released/surface.py. Never rewrite this file.
names: [BreakdownError, Domain, Field, ImportOptions, InputError, Phantom, Result, Scan, ScanWarning,
  Scanner, Settings, VolumeScan, __version__, import_scan, load_phantom, make_scan, read_result, read_scan,
  reconstruct, reconstruct_file, simulate, write_result, write_scan]
signatures:
  Domain:
    x_min: [POSITIONAL_OR_KEYWORD, null]
    x_max: [POSITIONAL_OR_KEYWORD, null]
    y_min: [POSITIONAL_OR_KEYWORD, null]
    y_max: [POSITIONAL_OR_KEYWORD, null]
  Field:
    x: [POSITIONAL_OR_KEYWORD, null]
    y: [POSITIONAL_OR_KEYWORD, null]
    values: [POSITIONAL_OR_KEYWORD, null]
  ImportOptions:
    detector_y: [KEYWORD_ONLY, None]
    domain: [KEYWORD_ONLY, None]
    units: [KEYWORD_ONLY, None]
    sources: [KEYWORD_ONLY, None]
    pitch: [KEYWORD_ONLY, None]
    offset: [KEYWORD_ONLY, None]
    z_offset: [KEYWORD_ONLY, None]
    flat: [KEYWORD_ONLY, None]
    dark: [KEYWORD_ONLY, None]
    decimal: [KEYWORD_ONLY, None]
    arc: [KEYWORD_ONLY, None]
    axis: [KEYWORD_ONLY, None]
    row: [KEYWORD_ONLY, None]
    distance: [KEYWORD_ONLY, None]
    half_width: [KEYWORD_ONLY, None]
  Phantom:
    domain: [POSITIONAL_OR_KEYWORD, null]
    shapes: [POSITIONAL_OR_KEYWORD, ()]
    solids: [POSITIONAL_OR_KEYWORD, ()]
    attenuation: [POSITIONAL_OR_KEYWORD, ()]
    units: [POSITIONAL_OR_KEYWORD, '''1''']
    scanner: [POSITIONAL_OR_KEYWORD, '']
  Result:
    f: [POSITIONAL_OR_KEYWORD, null]
    x: [POSITIONAL_OR_KEYWORD, null]
    y: [POSITIONAL_OR_KEYWORD, null]
    z: [POSITIONAL_OR_KEYWORD, None]
    f_raw: [POSITIONAL_OR_KEYWORD, None]
    units: [POSITIONAL_OR_KEYWORD, '''1''']
    settings: [POSITIONAL_OR_KEYWORD, '']
  Scan:
    geometry: [POSITIONAL_OR_KEYWORD, null]
    line_integral: [POSITIONAL_OR_KEYWORD, null]
    units: [POSITIONAL_OR_KEYWORD, '''1''']
    attenuation: [POSITIONAL_OR_KEYWORD, None]
  Scanner:
    half_length: [POSITIONAL_OR_KEYWORD, None]
    sources: [POSITIONAL_OR_KEYWORD, None]
    distance: [POSITIONAL_OR_KEYWORD, None]
    pixels: [POSITIONAL_OR_KEYWORD, None]
    rows: [POSITIONAL_OR_KEYWORD, None]
  Settings:
    method: [KEYWORD_ONLY, '''tv''']
    cells: [KEYWORD_ONLY, '150']
    modes: [KEYWORD_ONLY, None]
    solve_cells: [KEYWORD_ONLY, None]
    basis_rate: [KEYWORD_ONLY, None]
    epsilon1: [KEYWORD_ONLY, None]
    epsilon2: [KEYWORD_ONLY, None]
    threshold: [KEYWORD_ONLY, None]
    window: [KEYWORD_ONLY, None]
    weight: [KEYWORD_ONLY, None]
    lower: [KEYWORD_ONLY, None]
    upper: [KEYWORD_ONLY, None]
    single_material: [KEYWORD_ONLY, 'False']
  VolumeScan:
    geometry: [POSITIONAL_OR_KEYWORD, null]
    detector_z: [POSITIONAL_OR_KEYWORD, null]
    read_row: [POSITIONAL_OR_KEYWORD, null]
    units: [POSITIONAL_OR_KEYWORD, '''1''']
  import_scan:
    source: [POSITIONAL_OR_KEYWORD, null]
    output: [POSITIONAL_OR_KEYWORD, null]
    options: [POSITIONAL_OR_KEYWORD, None]
  load_phantom:
    source: [POSITIONAL_OR_KEYWORD, null]
  make_scan:
    line_integral: [POSITIONAL_OR_KEYWORD, null]
    source_x: [POSITIONAL_OR_KEYWORD, null]
    detector_x: [POSITIONAL_OR_KEYWORD, null]
    detector_y: [POSITIONAL_OR_KEYWORD, null]
    domain: [POSITIONAL_OR_KEYWORD, null]
    detector_z: [KEYWORD_ONLY, None]
    attenuation: [KEYWORD_ONLY, None]
    units: [KEYWORD_ONLY, '''1''']
  read_result:
    path: [POSITIONAL_OR_KEYWORD, null]
  read_scan:
    path: [POSITIONAL_OR_KEYWORD, null]
  reconstruct:
    scan: [POSITIONAL_OR_KEYWORD, null]
    settings: [POSITIONAL_OR_KEYWORD, None]
  reconstruct_file:
    scan_file: [POSITIONAL_OR_KEYWORD, null]
    result_file: [POSITIONAL_OR_KEYWORD, null]
    settings: [POSITIONAL_OR_KEYWORD, None]
  simulate:
    phantom: [POSITIONAL_OR_KEYWORD, null]
    noise: [KEYWORD_ONLY, '0.05']
    seed: [KEYWORD_ONLY, '0']
    noise_kind: [KEYWORD_ONLY, '''proportional''']
    scanner: [KEYWORD_ONLY, None]
  write_result:
    result: [POSITIONAL_OR_KEYWORD, null]
    path: [POSITIONAL_OR_KEYWORD, null]
  write_scan:
    scan: [POSITIONAL_OR_KEYWORD, null]
    path: [POSITIONAL_OR_KEYWORD, null]
    settings: [POSITIONAL_OR_KEYWORD, None]
  Phantom.image:
    self: [POSITIONAL_OR_KEYWORD, null]
    x: [POSITIONAL_OR_KEYWORD, null]
    y: [POSITIONAL_OR_KEYWORD, null]
    z: [POSITIONAL_OR_KEYWORD, '0.0']
commands:
  reconstruct:
    -h: [str, 0]
    --help: [str, 0]
    -o: [Path, null]
    --output: [Path, null]
    --method: [str, null]
    --cells: [int, null]
    --weight: [float, null]
    --lower: [float, null]
    --upper: [float, null]
    --single-material: [str, 0]
    --modes: [int, null]
    --solve-cells: [int, null]
    --basis-rate: [float, null]
    --epsilon1: [float, null]
    --epsilon2: [float, null]
    --threshold: [float, null]
    --window: [float, null]
  simulate:
    -h: [str, 0]
    --help: [str, 0]
    -o: [Path, null]
    --output: [Path, null]
    --noise: [float, null]
    --noise-kind: [str, null]
    --seed: [int, null]
    --half-length: [float, null]
    --sources: [int, null]
    --distance: [float, null]
    --pixels: [int, null]
    --rows: [int, null]
  import:
    -h: [str, 0]
    --help: [str, 0]
    -o: [Path, null]
    --output: [Path, null]
    --detector-y: [float, null]
    --domain: [float, 4]
    --units: [str, null]
    --sources: [float, 2]
    --pitch: [float, null]
    --offset: [float, null]
    --z-offset: [float, null]
    --flat: [str, +]
    --dark: [str, +]
    --decimal: [str, null]
    --arc: [float, 2]
    --axis: [float, null]
    --row: [int, null]
    --distance: [float, null]
    --half-width: [float, null]
  export:
    -h: [str, 0]
    --help: [str, 0]
    -o: [Path, null]
    --output: [Path, null]
  init:
    -h: [str, 0]
    --help: [str, 0]
  info:
    -h: [str, 0]
    --help: [str, 0]
  plot:
    -h: [str, 0]
    --help: [str, 0]
    -o: [Path, null]
    --output: [Path, null]
    --at: [float, 3]
config: [grid, grid.test, grid.method, grid.noise, grid.seed, grid.modes, grid.half_length, grid.sources,
  grid.distance, grid.pixels, grid.rows, grid.noise_kind, grid.cells, grid.solve_cells, grid.epsilon1,
  grid.epsilon2, grid.basis_rate, grid.threshold, grid.window, grid.weight, grid.lower, grid.upper, grid.single_material,
  grid.use_attenuation, paired, scans, scans.file, scans.name, scans.reference, scans.import, scans.import.detector_y,
  scans.import.domain, scans.import.units, scans.import.sources, scans.import.pitch, scans.import.offset,
  scans.import.z_offset, scans.import.flat, scans.import.dark, scans.import.decimal, scans.import.arc,
  scans.import.axis, scans.import.row, scans.import.distance, scans.import.half_width, studies, study,
  study.name, study.caption, study.x, study.lines, study.y, study.convergence, study.convergence.noise,
  study.convergence.distance, study.convergence.modes, study.convergence.cells]
make: [install, results, studies, report, test, lint]
settings:
  tv: [method, cells, weight, lower, upper, single_material, iterations, converged, misfit, noise_in_air,
    noise_at_peak, sharpness, summary, warnings]
  qrm: [method, cells, modes, basis_rate, epsilon1, epsilon2, threshold, window, warnings]
  qrm-galerkin: [method, cells, modes, solve_cells, epsilon1, epsilon2, threshold, window, warnings]
  fbp: [method, cells, threshold, window, warnings]
