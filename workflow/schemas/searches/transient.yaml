type: object
additionalProperties: false
properties:
  start:
    type: [array, "null"]
    items: {type: number}
    default: null
    description: two MJDs, as in [58800, 58802]
  duration:
    type: array
    items: {type: number}
    default: [0.5, 120]
    description: two numbers of days, as in [0.5, 120]
  window: {enum: [rectangular, exponential], default: rectangular}
  offsets: {type: boolean, default: false}
