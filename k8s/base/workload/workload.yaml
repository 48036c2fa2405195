# What every service is made from. Each service's folder gives it a name and its arguments.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tieline
spec:
  replicas: 1
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } # the new copy is a standby until the old one stops
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set TIELINE_* variables, which are settings
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: tieline }
      containers:
        - name: tieline
          image: tieline:0.1.0
          args: [serve]
          envFrom:
            - configMapRef: { name: tieline-settings }
          env: []
          ports:
            - { name: grpc, containerPort: 7750 }
            - { name: probe, containerPort: 7751 }
            - { name: metrics, containerPort: 9750 }
          startupProbe:
            grpc: { port: 7751, service: liveness }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            grpc: { port: 7751 }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            grpc: { port: 7751, service: liveness }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: credentials, mountPath: /etc/tieline/credentials, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: credentials
          secret: { secretName: tieline-credentials, defaultMode: 288 }
        - name: tmp
          emptyDir: { sizeLimit: 64Mi }
---
apiVersion: v1
kind: Service
metadata:
  name: tieline
spec:
  ports:
    - { name: grpc, port: 7750, appProtocol: grpc }
    - { name: probe, port: 7751 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tieline
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tieline }
