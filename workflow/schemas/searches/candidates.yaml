type: [string, object, "null"]
default: null
minLength: 1
description: a file, or a block with `file` and any of `errors`, `reference_gps` and `loudest`
additionalProperties: false
required: [file]
properties:
  file: {type: string, minLength: 1}
  errors: {type: object, additionalProperties: {type: number, minimum: 0}}
  reference_gps: {type: number, minimum: 4.7e+8, maximum: 3.0e+9}
  loudest: {type: integer, minimum: 1, maximum: 100000}
