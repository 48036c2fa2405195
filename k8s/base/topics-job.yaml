# Creates and checks the topics, and declares the market in them. It is safe to run again.
apiVersion: batch/v1
kind: Job
metadata:
  name: tieline-topics
spec:
  backoffLimit: 20
  ttlSecondsAfterFinished: 60 # so that the next apply runs it anew
  template:
    metadata:
      labels: { app.kubernetes.io/name: tieline, app.kubernetes.io/component: topics }
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: tieline
          image: tieline:0.1.0
          args: [topics, --market, sample]
          envFrom:
            - configMapRef: { name: tieline-settings }
          env: []
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts: []
      volumes: []
