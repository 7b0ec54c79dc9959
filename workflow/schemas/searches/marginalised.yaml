type: object
additionalProperties: false
properties:
  correlations: {type: [string, "null"], minLength: 1, default: null}
