name: policy
