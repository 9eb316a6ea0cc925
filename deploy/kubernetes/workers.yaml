# Scale these at any time, to zero too, and run them on spot nodes: a lost worker costs only its tasks in flight.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 4
  selector:
    matchLabels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: hullway, app.kubernetes.io/component: worker}
    spec:
      serviceAccountName: hullway
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: hullway
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          envFrom:
            - configMapRef: {name: hullway}
            - secretRef: {name: hullway-store, optional: true}
          # Workers have no certificate, so their metrics port is plain HTTP, behind a token that opens nothing else.
          args: [worker, "--metrics=0.0.0.0:7402", --insecure]
          env:
            - {name: HULLWAY_COORDINATOR, value: "https://coordinator:7400"}
            - {name: HULLWAY_TLS_CA, value: /tls/ca.crt}
            - name: HULLWAY_THREADS
              valueFrom: {resourceFieldRef: {resource: limits.cpu}}
            - name: HULLWAY_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: work}}
            - name: HULLWAY_QUERY_TOKEN
              valueFrom: {secretKeyRef: {name: hullway-tokens, key: worker-metrics}}
          ports:
            - {name: metrics, containerPort: 7402}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 16Gi}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: cache, mountPath: /var/cache/hullway}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: hullway-tls, items: [{key: ca.crt, path: ca.crt}]}
        - name: cache
          emptyDir: {sizeLimit: 32Gi}
        - name: tmp
          emptyDir: {}
