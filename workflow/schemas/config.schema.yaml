$schema: https://json-schema.org/draft/2020-12/schema
description: The configuration of a py5vec analysis. docs/configuration.md explains each key.
type: object
required: [pulsars, data]
additionalProperties: false
properties:
  pulsars: {$ref: "#/$defs/paths"}
  hardware_injections:
    description: "`all`, or a list of numbers from 0 to 17"
    anyOf:
      - {const: all}
      - {type: array, minItems: 1, items: {type: integer, minimum: 0, maximum: 17}}
  catalogue: {type: [string, "null"], minLength: 1, default: null}
  distances: {type: [string, "null"], minLength: 1, default: null}
  population:
    type: [object, boolean, "null"]
    additionalProperties: false
    properties:
      distribution:
        type: [string, array]
        minItems: 1
        items: {type: string}
        default: [exponential, half_gaussian, log_normal]
      exclude: {type: [string, array], items: {type: string}, default: []}
      mean_ellipticity: {type: array, items: {type: number}, default: [1.0e-11, 1.0e-3]}
  demo: {type: boolean, default: false}
  user: {type: object}  # any keys, for a user's own rules
  htcondor:
    type: object
    additionalProperties: false
    properties:
      accounting_group: {$ref: "#/$defs/account"}
      accounting_group_user: {$ref: "#/$defs/account"}
      requirements: {type: string, minLength: 1}
      shared_filesystem: {type: boolean, default: true}
      shared_paths: {type: array, items: {type: string, minLength: 1}, default: []}
      max_transfer_mb: {type: number, minimum: 0, default: 1000}
      container_image:
        type: string
        pattern: '^[\w/.:@+-]+$'
        description: a path or URL, without spaces
      use_oauth_services:
        type: string
        pattern: '^[\w-]+$'
        description: the name of one issuer of tokens, such as scitokens or igwn
      oauth_permissions: {type: string, minLength: 1}
      oauth_resource: {type: string, minLength: 1}
  overrides:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties: &settings
        data:
          type: object
          minProperties: 1
          additionalProperties:
            type: [string, array, object, "null"]
            minLength: 1
            minItems: 1
            additionalProperties: false
            properties: &run
              files: {$ref: "#/$defs/paths"}
              open_data: {type: string, minLength: 1, description: "the name of an observing run, such as O4a"}
              start: {}  # a GPS time or a date. JSON has no dates, so py5vec checks these two itself
              end: {}
              keep: {type: [string, "null"], minLength: 1, description: the folder in which to keep the files}
              simulate:
                type: object
                additionalProperties: false
                properties:
                  noise: {type: [string, number], minLength: 1}
                  noise_column: {type: [string, integer], minLength: 1, minimum: 2, description: "a column's heading, or its number. The frequency is column 1"}
                  noise_kind: {type: string, enum: [asd, psd]}
                  start: {type: integer, minimum: 630720013, maximum: 1893024018, description: "a GPS time from 2000 to 2039, the dates of the solar system's ephemeris"}
                  days: {type: number, minimum: 0.05, maximum: 7305}
                  duty: {type: number, minimum: 0.01, maximum: 1, description: "the share of the time with data, such as 0.85"}
                  seed: {type: integer, minimum: 0}
                  lines:
                    type: array
                    maxItems: 1000
                    items:
                      type: object
                      required: [frequency, amplitude]
                      additionalProperties: false
                      properties:
                        frequency: {type: number, exclusiveMinimum: 0}
                        amplitude: &strain {type: number, minimum: 0, maximum: 1.0e-15, description: a strain such as 1e-25}
              site:
                type: object
                required: [latitude, longitude, x_arm, y_arm]
                additionalProperties: false
                properties:
                  latitude: {type: number}
                  longitude: {type: number}
                  x_arm: {type: number}
                  y_arm: {type: number}
                  elevation: {type: number, minimum: -10000, maximum: 10000}
                  x_tilt: {type: number, minimum: -90, maximum: 90}
                  y_tilt: {type: number, minimum: -90, maximum: 90}
              par: {type: [string, "null"], minLength: 1}
              optional: {type: boolean}
              sample_time: &sample_time {type: integer, minimum: 10, maximum: 600}
              segments: {type: [string, "null"]}
              gates: {type: [boolean, string, "null"], minLength: 1, description: "true, false, or a list of the times to gate"}
              channel: {type: [string, "null"]}
              scale: {type: [number, "null"], exclusiveMinimum: 0}
              window:
                type: [string, "null"]
                pattern: '^(rectangular|hann|tukey:(0?\.\d+|[01]))$'
                description: rectangular, hann or tukey:BETA
            items:
              type: [string, object]
              minLength: 1
              additionalProperties: false
              properties: *run
        searches:
          type: [array, string]
          minItems: 1
          items: {type: string}
          default: [targeted]
          description: a list of searches, such as [targeted]
        method: {enum: [exact, published], default: exact}
        demodulator: {type: string, default: auto}
        harmonic: {type: number, exclusiveMinimum: 0, maximum: 10, default: 2}
        sample_time: {<<: *sample_time, default: 60}
        trials: {type: integer, minimum: 0, maximum: 1000000, default: 10000}
        distance: {type: [number, "null"], exclusiveMinimum: 0, default: null}
        distance_error: {type: [number, "null"], default: null}
        cluster: {type: [boolean, "null"], default: null}
        intrinsic_spin_down: {type: [number, "null"], default: null}
        lines:
          type: [string, array, object, "null"]
          default: null
          description: a file, a list of files or frequencies, or either for each detector
          items: &line {type: [number, string, array], items: {type: number}, minItems: 1, maxItems: 2}
          additionalProperties: {type: [string, array, "null"], items: *line}
        accept:
          type: object
          default: {}
          additionalProperties:
            type: [string, "null"]
            pattern: '\S'
            description: the reason, in words
        inject:
          type: [object, "null"]
          default: null
          additionalProperties: false
          properties:
            h0: *strain
            c21: *strain
            c22: *strain
            h_vector: *strain
            h_scalar: *strain
            cosi: {type: number, minimum: -1, maximum: 1}
            psi: &angle {type: number, minimum: -6.2832, maximum: 6.2832, description: an angle in radians}
            phi0: *angle
            phi21: *angle
            phi22: *angle
            harmonic: {type: number, exclusiveMinimum: 0, maximum: 10}
            frequency_offset: {type: number, minimum: -4.8, maximum: 4.8}
            spin_down_offset: {type: number, minimum: -1.0e-6, maximum: 1.0e-6}
            second_spin_down_offset: {type: number, minimum: -1.0e-12, maximum: 1.0e-12}
            reference_gps: {type: number, minimum: 6.0e+8, maximum: 2.0e+9, description: a GPS time}
            wander_days: {type: number, minimum: 0.04, maximum: 1000}
            start: {type: number, minimum: 40000, maximum: 100000, description: an MJD}
            duration: {type: number, exclusiveMinimum: 0}
            window: {enum: [rectangular, exponential]}
            seed: {type: integer, minimum: 0}
        injections:
          type: [object, "null"]
          default: null
          required: [count]
          additionalProperties: false
          properties:
            count: {type: integer, minimum: 10, maximum: 10000}
        variants: {type: object, default: {}, additionalProperties: {type: [object, "null"]}}
        seed: {type: integer, minimum: 0, default: 0}
        glitches:
          type: object
          additionalProperties: false
          properties:
            epochs:
              type: [array, "null"]
              items: {type: number, minimum: 40000, maximum: 100000, description: an MJD}
              default: null
            exclude_before: {type: number, minimum: 0, default: 0}
            exclude_after: {type: number, minimum: 0, default: 0}
        inference:
          type: object
          additionalProperties: false
          properties:
            likelihood: {type: string, default: gaussian}
            uniform_in: {enum: [h0, H0, null], default: null}
            amplitude_max: {type: number, default: 1.0e-21}
            prior_file: {type: [string, "null"], minLength: 1, description: the path of a file of priors}
            nested: {enum: [network, all, none], default: network}
            nlive: {type: integer, minimum: 50, maximum: 100000, default: 1024}
            priors:
              type: object
              additionalProperties: false
              properties:
                psi:
                  type: [object, "null"]
                  default: null
                  required: [mean, sigma]
                  additionalProperties: false
                  properties: {mean: {type: number}, sigma: {type: number}}
                iota:
                  type: [object, "null"]
                  default: null
                  required: [mean, sigma]
                  additionalProperties: false
                  properties:
                    mean: {type: [number, array], items: {type: number}}
                    sigma: {type: number}
  <<: *settings
$defs:
  paths:
    type: [string, array]
    minLength: 1
    minItems: 1
    items: {type: string, minLength: 1}
    description: a path, a glob, or a list of them
  account:
    type: string
    pattern: '^[A-Za-z0-9_.@-]+$'
    description: letters, digits and . _ @ -
