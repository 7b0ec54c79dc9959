type: object
additionalProperties: false
properties:
  delta: {type: number, minimum: 0, maximum: 0.1, default: 1.0e-3}
  frequency: {type: [number, "null"], minimum: 0, default: null}
  spin_down: {type: [number, "null"], minimum: 0, maximum: 1.0e-6, default: null}
  second_spin_down: {type: number, minimum: 0, maximum: 1.0e-12, default: 0}
  templates_per_job: {type: number, minimum: 1000, default: 2.0e+10}
  orbit:
    type: [object, "null"]
    default: null
    additionalProperties: false
    properties:
      period: &range {type: [number, array], items: {type: number}, minItems: 2, maxItems: 2, description: a range of two numbers or one number}
      asini: *range
      ascending_node_gps: *range
