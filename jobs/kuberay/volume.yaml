# Apart from rayjob.yaml, so that deleting the job keeps the results.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gene-icp
spec:
  # Only the head mounts it.
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
