type: object
additionalProperties:
  type: object
  required: [frequency]
  additionalProperties: false
  properties:
    ra: &ra {type: string, description: 'hours, minutes and seconds in quotes, such as "23:23:27.94"'}
    dec: &dec {type: string, description: 'degrees, minutes and seconds in quotes, such as "+58:48:42.4"'}
    radius_deg: {type: number, exclusiveMinimum: 0, maximum: 180, description: an angle above 0 and up to 180 degrees}
    sky: {enum: [all]}
    distance: {type: number, exclusiveMinimum: 0}
    age: {type: number, exclusiveMinimum: 0}
    frequency:
      type: array
      minItems: 2
      maxItems: 2
      items: {type: number}
      description: a range in Hz, such as [100, 101]
    spin_down: &range
      type: [array, number]
      minItems: 2
      maxItems: 2
      items: {type: number}
      description: one number, or a range such as [-1e-9, 0]
    second_spin_down: *range
    braking_index: &indices {<<: *range, description: "one number, or a range such as [2, 7]"}
    reference_gps: {type: number}
    core_hours: {type: number, exclusiveMinimum: 0}
    coherence_days: {type: number, exclusiveMinimum: 0}
    mismatch: {type: number}
    candidates_per_hz: {type: number, minimum: 0}
    job_hours: {type: number, exclusiveMinimum: 0, maximum: 24}
    orbit:
      type: object
      required: [period, asini, ascending_node_gps]
      additionalProperties: false
      properties:
        period: &either {<<: *range, description: "one number, or a range of two in brackets"}
        asini: *either
        ascending_node_gps: *either
        eccentricity: {type: number, description: one number}
        periastron: {type: number, description: one number in radians}
    wander: {type: boolean}
    xray_flux: {type: number, exclusiveMinimum: 0}
    variants:
      type: object
      additionalProperties:
        type: object
        additionalProperties: false
        properties:
          age: {type: number, exclusiveMinimum: 0}
          distance: {type: number, exclusiveMinimum: 0}
          spin_down: *range
          second_spin_down: *range
          braking_index: *indices
          xray_flux: {type: number, exclusiveMinimum: 0}
    published:
      type: object
      additionalProperties: {type: string, description: the path of a file of frequency and h0}
    inject:
      type: object
      required: [h0, cosi, psi, frequency]
      additionalProperties: false
      properties:
        h0: {type: number, exclusiveMinimum: 0, maximum: 1.0e-15}
        cosi: {type: number, minimum: -1, maximum: 1}
        psi: {type: number}
        phi0: {type: number}
        ra: *ra
        dec: *dec
        frequency: {type: number, exclusiveMinimum: 0}
        spin_down: {type: number}
        second_spin_down: {type: number}
        orbit:
          type: object
          required: [period, asini, ascending_node_gps]
          additionalProperties: false
          properties:
            period: {type: number, minimum: 300, description: a period in seconds}
            asini: {type: number, exclusiveMinimum: 0}
            ascending_node_gps: {type: number}
