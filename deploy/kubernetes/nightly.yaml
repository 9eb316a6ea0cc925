# Builds from job.toml on the volume claim hullway-inputs, and collects garbage if that succeeds.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: nightly
spec:
  schedule: "0 1 * * *"
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 3600
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 72000
      template:
        metadata:
          labels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: nightly}
        spec:
          restartPolicy: Never
          serviceAccountName: hullway
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
          initContainers:
            - name: build
              image: hullway
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              envFrom:
                - configMapRef: {name: hullway}
                # For inputs in a bucket.
                - secretRef: {name: hullway-store, optional: true}
              args: [submit, --wait, --job=/inputs/job.toml]
              env:
                - {name: HULLWAY_COORDINATOR, value: "https://coordinator:7400"}
                - {name: HULLWAY_TLS_CA, value: /tls/ca.crt}
                - name: HULLWAY_TOKEN
                  valueFrom: {secretKeyRef: {name: hullway-tokens, key: submit}}
              resources:
                requests: {cpu: 250m, memory: 256Mi}
                limits: {cpu: "1", memory: 1Gi}
              volumeMounts:
                - {name: tls, mountPath: /tls, readOnly: true}
                - {name: inputs, mountPath: /inputs, readOnly: true}
                - {name: tmp, mountPath: /tmp}
          containers:
            - name: gc
              image: hullway
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              envFrom:
                - configMapRef: {name: hullway}
                - secretRef: {name: hullway-store, optional: true}
              args: [gc, --keep=7]
              resources:
                requests: {cpu: 250m, memory: 256Mi}
                limits: {cpu: "1", memory: 1Gi}
          volumes:
            - name: tls
              secret: {secretName: hullway-tls, items: [{key: ca.crt, path: ca.crt}]}
            - name: inputs
              persistentVolumeClaim: {claimName: hullway-inputs, readOnly: true}
            - name: tmp
              emptyDir: {}
