# A message quotes the `description` of a value that fails.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [grid]
properties:
  grid:
    type: object
    additionalProperties: false
    required: [test, method]
    properties:
      test: {type: array, items: {$ref: "#/$defs/text"}}
      method:
        type: array
        minItems: 1
        items:
          enum: [qrm, qrm-galerkin, fbp, tv]
          description: one of qrm, qrm-galerkin, fbp and tv
      noise:
        type: array
        minItems: 1
        default: 0.05
        items: {type: number, minimum: 0, maximum: 1, description: a share from 0 to 1}
      seed:
        type: array
        minItems: 1
        default: 0
        items: {type: integer, minimum: 0, maximum: 4294967295, description: a whole number from 0}
      modes:
        type: array
        minItems: 1
        default: auto
        items:
          anyOf: [{const: auto}, {type: integer, minimum: 1, maximum: 200}]
          description: auto or a whole number from 1 to 200
      half_length: &length {type: array, minItems: 1, default: auto, items: {$ref: "#/$defs/length"}}
      sources:
        type: array
        minItems: 1
        default: auto
        items:
          anyOf: [{const: auto}, {type: integer, minimum: 3}]
          description: auto or a whole number from 3
      distance: *length
      pixels: &count {type: array, minItems: 1, default: auto, items: {$ref: "#/$defs/count"}}
      rows: *count
      noise_kind:
        type: array
        minItems: 1
        default: proportional
        items:
          enum: [proportional, additive, photons]
          description: one of proportional, additive and photons
      cells:
        type: array
        minItems: 1
        default: 150
        items: {type: integer, minimum: 2, description: a whole number from 2}
      solve_cells: *count
      epsilon1: &penalty {type: array, minItems: 1, default: auto, items: {$ref: "#/$defs/penalty"}}
      epsilon2: *penalty
      basis_rate: *penalty
      threshold: &share {type: array, minItems: 1, default: auto, items: {$ref: "#/$defs/share"}}
      window: *share
      weight: *penalty
      lower: &bound {type: array, minItems: 1, default: auto, items: {$ref: "#/$defs/bound"}}
      upper: *bound
      single_material: {type: array, minItems: 1, default: false, items: {$ref: "#/$defs/switch"}}
      use_attenuation: {type: array, minItems: 1, default: true, items: {$ref: "#/$defs/switch"}}
  paired:
    type: array
    default: []
    items:
      type: array
      minItems: 2
      items: {$ref: "#/$defs/text"}
      description: "a list of two or more axes, as in [[half_length, sources]]"
  scans:
    type: array
    default: []
    items:
      type: object
      additionalProperties: false
      required: [file]
      properties:
        file: {$ref: "#/$defs/text"}
        name: {$ref: "#/$defs/text"}
        reference: {$ref: "#/$defs/text"}
        import:
          type: object
          additionalProperties: false
          properties:
            detector_y: {type: number}
            domain: {type: array, minItems: 4, maxItems: 4, items: {type: number}}
            units: {$ref: "#/$defs/text"}
            sources: {$ref: "#/$defs/pair"}
            pitch: {type: number}
            offset: {type: number}
            z_offset: {type: number}
            flat: {type: array, items: {$ref: "#/$defs/text"}}
            dark: {type: array, items: {$ref: "#/$defs/text"}}
            decimal: {type: string}
            arc: {$ref: "#/$defs/pair"}
            axis: {type: number}
            row: {type: integer}
            distance: {type: number}
            half_width: {type: number}
  studies: {type: array, default: [], items: {$ref: "#/$defs/text"}}
  study:
    type: [object, "null"]
    default: null
    additionalProperties: false
    required: [name]
    properties:
      name: {type: string, pattern: "^[A-Za-z0-9_-]+$", description: "a name of letters, digits, - and _"}
      caption: {type: string, default: ""}
      x: {$ref: "#/$defs/text"}
      lines: {type: array, default: [method], items: {$ref: "#/$defs/text"}}
      y:
        type: array
        minItems: 1
        default: [relative_error]
        items:
          enum: [relative_error, relative_error_raw, ssim, mcc, location_error, seconds,
                 peak_memory_mb, smallest_singular_value, misfit]
      convergence:
        type: object
        additionalProperties: false
        required: [noise, distance, modes, cells]
        properties:
          noise: {type: array, minItems: 2, items: {type: number, exclusiveMinimum: 0}}
          distance: {type: array, minItems: 1, items: {type: number, exclusiveMinimum: 0}}
          modes: {type: array, minItems: 1, items: {type: integer, minimum: 1, maximum: 20}}
          cells: {type: integer, minimum: 4, maximum: 100}
$defs:
  text: {type: string, minLength: 1, description: a name or a path}
  pair: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  switch: {type: boolean, description: true or false}
  length:
    anyOf: [{const: auto}, {type: number, exclusiveMinimum: 0}]
    description: auto or a length above 0
  count:
    anyOf: [{const: auto}, {type: integer, minimum: 2}]
    description: auto or a whole number from 2
  penalty:
    anyOf: [{const: auto}, {type: number, minimum: 0}]
    description: auto or a number from 0
  share:
    anyOf: [{const: auto}, {type: number, minimum: 0, maximum: 1}]
    description: auto or a share from 0 to 1
  bound:
    anyOf: [{const: auto}, {type: number}]
    description: auto or a number
