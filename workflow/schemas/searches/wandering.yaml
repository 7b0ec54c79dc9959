type: object
additionalProperties: false
properties:
  coherence_days: {type: number, minimum: 0.042, maximum: 1000, default: 2}
