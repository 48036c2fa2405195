# Many NEMOs: the core in namespace tieline, and each NEMO's gateway in a namespace of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [core, nemos]
images:
  - { name: tieline, newName: tieline, newTag: 0.1.0 } # point this at your registry
