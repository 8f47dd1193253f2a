"""The stages that commands share: plan, checkpoint, collect, publish."""
